"""The routes of the API, a file for each subject. Each hands its arguments to the index."""

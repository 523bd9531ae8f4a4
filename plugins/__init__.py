"""The built-in plugins. They reach the engine through entry points, as any other package would."""

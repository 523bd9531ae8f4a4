"""Names the signer of a signature from the enrolled signers' samples, or says that it is unknown."""

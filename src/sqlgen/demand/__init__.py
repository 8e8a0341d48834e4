"""What the demand engine's templates and its reference both read: its constants and its terms."""

"""Testing whether any seat of a match knows more than the rules let it see."""

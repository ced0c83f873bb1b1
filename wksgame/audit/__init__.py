"""Whether any seat knows more than its view."""

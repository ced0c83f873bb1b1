"""The agents that ship with wksgame. They use only its public API."""

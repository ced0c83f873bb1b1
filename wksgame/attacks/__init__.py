"""An agent's worst case. The package is not called `attack`, since that is the public function."""

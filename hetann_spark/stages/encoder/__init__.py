"""The steps that ask an encoder. `texts` encodes any texts, and the others choose which."""

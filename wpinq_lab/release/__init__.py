"""All that crosses from the secret's side to the synthesizer's."""

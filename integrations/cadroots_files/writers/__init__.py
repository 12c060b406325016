"""The writers behind `cadroots.save`. Each returns the bytes of a file, and what it changed."""

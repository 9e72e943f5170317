"""The chain a frame at a time: place says at once who speaks, and voice keeps that right."""

"""Which edges of Nav2's route graph get blocked and when, and what that should cost."""

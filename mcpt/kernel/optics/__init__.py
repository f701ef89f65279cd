"""What air, surfaces and terminals do to light."""

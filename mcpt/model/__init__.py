"""A frozen description of one link, in metres, radians and double precision."""

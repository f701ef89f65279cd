"""What is to be traced, as frozen types. In metres, seconds and radians unless a name says otherwise."""

"""The mathematics: arrays in, frozen dataclasses out. Radians, metres; east, north, up."""

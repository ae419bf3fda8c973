"""`verify`, `doctor`, `bench` and the self-test of `flash`: is a board right, well wired and fast enough?"""

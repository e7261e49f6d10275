import shapely


def covers(coverage, u, v):
    """For arrays that broadcast. The edge counts as inside."""
    return shapely.intersects_xy(coverage.region.buffer(1e-9, quad_segs=1), u, v)

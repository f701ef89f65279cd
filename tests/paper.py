"""The paper's quoted numbers, from the results of the bundled configs."""


def figure_5_errors(result):
    """Over range: Lambertian less uniform in open air, and the paper's "error" for each block."""
    approximate, exact = result["analytic"]["path_loss_db"], result["analytic_exact"]["path_loss_db"]
    offsets = exact[0, 0] - exact[0, 1]
    return offsets, approximate[1:, 0] - exact[1:, 1] - offsets.mean()


def lowest_loss_shapes(result):
    shapes = result.coords["obstacles.0"][result["analytic"]["path_loss_db"].argmin(axis=0)]
    return dict(zip(result.coords["range_m"].tolist(), shapes, strict=True))

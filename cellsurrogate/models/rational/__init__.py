"""The rational surrogate: R = Q⁻¹P, with Q and P sums of Gaussians over the samples. See docs/theory/rational.md."""

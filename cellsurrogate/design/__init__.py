"""From goals to a layout: synthesis, layout design, optimisation and tolerances."""

"""The paper's results as experiments: counts on growing graphs, beside their bounds."""

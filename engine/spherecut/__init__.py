"""The paper's dynamic program (section 5), over a branching sphere-cut decomposition."""

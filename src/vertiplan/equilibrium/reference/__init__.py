"""The paper's own formulation, which the fast engines are tested against."""

"""What an equilibrium means for travellers, the operator and the city."""

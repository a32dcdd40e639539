"""Why a scenario is doubtful, has no feasible plan, or has nobody flying."""

"""A planner's day: re-planning, conflicts, alternatives and tables. Each changes the model or the result."""

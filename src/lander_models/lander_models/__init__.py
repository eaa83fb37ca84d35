"""Physics that both truth and flight software use."""

"""A simulated flight through the three real nodes, before and after they have learnt."""

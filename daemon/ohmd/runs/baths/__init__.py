"""What a run does with a bath: its limits, its control, its display and its pace."""

"""Planning along roads: routes over a graph of tape, and drives along a painted lane."""

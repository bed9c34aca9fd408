"""`make bench`. Each figure is set beside another from the same run; docs/performance.md has the method."""

"""Running students' code, contained, and judging its records. It knows no gradebook."""

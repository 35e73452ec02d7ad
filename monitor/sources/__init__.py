"""Where live samples come from: one module for each protocol, behind `interface`."""

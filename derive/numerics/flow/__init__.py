"""The flow of the backward equations: `stepping` chooses the steps, and `step` takes one."""

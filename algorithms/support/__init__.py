"""What the algorithms share: parameter groups, values, layers as the core's inputs, styling.

Start at `base.Algorithm`, which checks values early and turns the core's errors into messages.
"""

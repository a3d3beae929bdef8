"""Support vector machines, one against one, with an RBF or an intersection kernel.

Start at `training.train_svm`, which runs the `search` for C and gamma and the `solver`.
`machine` is the trained Svm, and `kernels` compares it with pixels.
"""

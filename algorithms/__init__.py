"""The Processing provider, and one thin file for each algorithm.

An algorithm lists its parameters and turns their values into a job for `core.workflows`. Start at
`ap`, the shortest. The provider finds every algorithm in this folder by itself.
"""

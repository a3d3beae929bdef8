"""The layers that last only while the panel is open. `project_files` keeps them unsaved."""

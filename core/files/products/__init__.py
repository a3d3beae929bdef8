"""What satellite products hold and mean. `cloud_masks` decodes their quality bands."""

"""What every dialect needs and none owns: locations, traits, effects and assembly helpers."""

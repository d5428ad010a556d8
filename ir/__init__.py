"""This layer holds what every dialect needs and none owns: locations, traits, effects, syntax."""

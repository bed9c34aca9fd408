"""The profiles that ship with pointbridge: a MODEL.yaml for each."""

"""The instruments that ship with pointbridge, one package each."""

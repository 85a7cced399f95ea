"""Two more kinds of model, and programs that each solve one kind. They give references that owe nothing to bipc."""

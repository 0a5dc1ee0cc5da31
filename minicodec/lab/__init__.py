"""The lecture's experiments, one a file, on your own picture or clip.

Each has a function `run` that returns its arrays, and a figure in `lab.drawing`:

    from minicodec.lab import transforms
    from minicodec.lab.drawing.transforms import draw

    result = transforms.run("photo.png", keep=6)
    figure = draw(result)
"""

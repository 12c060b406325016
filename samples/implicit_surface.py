"""Ray casting an implicit surface: every hit of one ray, and a picture that needs no OpenGL."""

from PIL import Image

import cadroots as cr

tangle = cr.Implicit("x^4 - 5*x^2 + y^4 - 5*y^2 + z^4 - 5*z^2 + 11.8 = 0")

print(cr.raycast(tangle, origins=(-4, -3.7, 1.5), directions=(1, 0.95, 0), all_hits=True))

picture = cr.render(tangle, size=(640, 540), camera=((10.2, -5.6, 5.6), (0, 0, -0.15), (0, 0, 1)))
print(f"the nearest point is {picture.depth.min():.6f} in front of the camera")
Image.fromarray(picture.image).save("implicit_surface.png")
print("saved implicit_surface.png")

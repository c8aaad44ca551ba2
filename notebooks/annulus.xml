<?xml version="1.0" encoding="UTF-8"?>
<!-- A quarter of the ring 1 < r < 2, in G+Smo's format. The first direction is the radius. -->
<xml>
  <Geometry type="TensorNurbs2" id="0">
    <Basis type="TensorNurbsBasis2">
      <Basis type="TensorBSplineBasis2">
        <Basis type="BSplineBasis" index="0">
          <KnotVector degree="2">0 0 0 1 1 1</KnotVector>
        </Basis>
        <Basis type="BSplineBasis" index="1">
          <KnotVector degree="2">0 0 0 1 1 1</KnotVector>
        </Basis>
      </Basis>
      <weights>
        1 1 1
        0.7071067811865476 0.7071067811865476 0.7071067811865476
        1 1 1
      </weights>
    </Basis>
    <coefs geoDim="2">
      1 0    1.5 0    2 0
      1 1    1.5 1.5  2 2
      0 1    0 1.5    0 2
    </coefs>
  </Geometry>
</xml>

<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4">
  <model id="Decay">
    <listOfCompartments><compartment id="cell" size="2"/></listOfCompartments>
    <listOfSpecies><species id="X" compartment="cell" initialAmount="5"/></listOfSpecies>
    <listOfReactions>
      <reaction id="loss">
        <listOfReactants><speciesReference species="X"/></listOfReactants>
        <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><ci>X</ci></math></kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>

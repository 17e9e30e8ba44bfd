<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4">
<model id="M">
<listOfCompartments><compartment id="c" size="2" constant="true"/></listOfCompartments>
<listOfSpecies><species id="S" compartment="c" initialAmount="9" hasOnlySubstanceUnits="true"/>
<species id="I" name="ill" compartment="c" initialConcentration="1" boundaryCondition="false"/></listOfSpecies>
<listOfReactions><reaction id="r" reversible="false"><listOfReactants><speciesReference species="S"/>
<speciesReference species="I"/></listOfReactants><listOfProducts><speciesReference species="I" stoichiometry="2"/></listOfProducts><kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>b</ci><ci>S</ci><ci>I</ci></apply></math><listOfParameters><parameter id="b" value="1e-2"/></listOfParameters></kineticLaw></reaction></listOfReactions>
</model>
</sbml>

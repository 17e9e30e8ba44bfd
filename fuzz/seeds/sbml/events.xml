<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
<model id="M">
<listOfCompartments><compartment id="c" size="2" constant="true"/></listOfCompartments>
<listOfSpecies><species id="S" compartment="c" initialAmount="9" hasOnlySubstanceUnits="true"/>
<species id="I" name="ill" compartment="c" initialConcentration="1" boundaryCondition="false"/></listOfSpecies>
<listOfParameters><parameter id="k" value="0.3" constant="false"/>
<parameter id="x" value="1" constant="false"/></listOfParameters>
<listOfEvents><event id="e" useValuesFromTriggerTime="true"><trigger initialValue="false" persistent="true"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><and/><apply><geq/><csymbol definitionURL="http://www.sbml.org/sbml/symbols/time">t</csymbol><cn>1</cn></apply><apply><gt/><ci>S</ci><ci>k</ci></apply></apply></math></trigger><listOfEventAssignments><eventAssignment variable="I"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><divide/><ci>S</ci><ci>x</ci></apply></math></eventAssignment></listOfEventAssignments></event></listOfEvents>
</model>
</sbml>

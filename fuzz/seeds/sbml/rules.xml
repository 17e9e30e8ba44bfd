<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
<model id="M">
<listOfFunctionDefinitions><functionDefinition id="f"><math xmlns="http://www.w3.org/1998/Math/MathML"><lambda><bvar><ci>a</ci></bvar><apply><power/><ci>a</ci><cn type="rational">1<sep/>2</cn></apply></lambda></math></functionDefinition></listOfFunctionDefinitions>
<listOfParameters><parameter id="k" value="0.3" constant="false"/>
<parameter id="x" value="1" constant="false"/></listOfParameters>
<listOfInitialAssignments><initialAssignment symbol="x"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><minus/><pi/></apply></math></initialAssignment></listOfInitialAssignments>
<listOfRules><assignmentRule variable="k"><math xmlns="http://www.w3.org/1998/Math/MathML"><piecewise><piece><cn>1</cn><apply><lt/><csymbol definitionURL="http://www.sbml.org/sbml/symbols/time">t</csymbol><cn>2</cn></apply></piece><otherwise><cn>0</cn></otherwise></piecewise></math></assignmentRule>
<rateRule variable="x"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><ci>f</ci><ci>k</ci></apply></math></rateRule></listOfRules>
</model>
</sbml>
